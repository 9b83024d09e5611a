CFLAGS ?= -O2
WARNINGS = -std=c11 -Wall -Wextra -Wpedantic -Wconversion

station: main.c station.c station.h
	$(CC) $(WARNINGS) $(CFLAGS) -o $@ main.c station.c

.PHONY: conform clean
conform: station
	ringlab conform station --exec './station {address} {mfct_s} {a} {b}'

clean:
	rm -f station
