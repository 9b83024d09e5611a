# The node is n2 on the outer ring n1, n2, n3, n4. One MFCT is 16 keepalives, and one interval
# between IPS messages. Wait to restore lasts four. Probes are no part of SRP, so they may come or not.
ignore * usage
ignore * data type=0x88B6
ignore * ips
send in_west usage originator=n1 every 0.0625
send in_east usage originator=n3 ring=inner every 0.0625
send in_west ips request=IDLE originator=n1 status=idle path=short source=n1 every 1
send in_east ips request=IDLE originator=n3 status=idle path=short source=n3 ring=inner every 1
# A node that was running before the script may be waiting to restore.
silence 4.5
heed * ips

rule S.4
expect out_west,out_east ips request=IDLE originator=self status=idle path=short within 1 repeating
