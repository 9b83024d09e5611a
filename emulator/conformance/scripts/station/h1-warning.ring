title Three tokens in a row, each under two LPS values, raise one warning
ignore a,b token
rule H1
send a token origin=s1 stamp=1 lps=s3
send b token origin=s1 stamp=1 lps=s4
send a token origin=s1 stamp=2 lps=s3
send b token origin=s1 stamp=2 lps=s4
send a token origin=s1 stamp=3 lps=s3
no-report Warn
send b token origin=s1 stamp=3 lps=s4
report Warn kind=unpaired-shortcut heard=s3,s4
send a token origin=s1 stamp=4 lps=s3
send b token origin=s1 stamp=4 lps=s4
no-report Warn
