title A signal fail elsewhere ends a wait to restore
include given/west-waiting

rule P.9 P.13
send in_east ips request=SF originator=n4 status=wrapped path=long source=n3 ring=inner every 1
expect out_west ips request=SF originator=n4 status=wrapped path=long repeating
expect out_east ips request=IDLE originator=self status=idle path=short repeating
