title A manual switch yields to a fault elsewhere, and a forced switch does not
include given/idle

rule S.2
do switch side=east request=MS
expect out_east ips request=MS originator=self status=wrapped path=short repeating
expect out_west ips request=MS originator=self status=wrapped path=long repeating

rule P.3 P.9
send in_west ips request=SF originator=n4 status=wrapped path=long source=n1 every 1
expect out_east ips request=SF originator=n4 status=wrapped path=long repeating
expect out_west ips request=IDLE originator=self status=idle path=short repeating

rule P.2
do switch side=east request=FS
expect out_east ips request=FS originator=self status=wrapped path=short repeating
expect out_west ips request=FS originator=self status=wrapped path=long repeating
send in_west ips request=IDLE originator=n1 status=idle path=short source=n1 every 1

rule P.15
do switch side=east request=IDLE
expect out_west,out_east ips request=IDLE originator=self status=idle path=short repeating
