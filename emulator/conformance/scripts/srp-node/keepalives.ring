title Keepalives go out on both rings, and an input that has none for 16 intervals fails
include given/idle

rule 4.4
heed * usage
expect out_east usage originator=self ring=outer within 0.0625 repeating
expect out_west usage originator=self ring=inner within 0.0625 repeating

rule 8.1
send in_west usage originator=n1 every 0.0625
stop in_west
expect out_west ips request=SF originator=self status=wrapped path=short after 1 repeating
expect out_east ips request=SF originator=self status=wrapped path=long repeating
