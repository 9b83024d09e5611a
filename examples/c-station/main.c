/* The station on a POSIX host, with a TCP connection for each lobe. Firmware replaces this file.
 *
 *     station ADDRESS MFCT_S HOST:PORT HOST:PORT [DESTINATION TEXT]
 *
 * It prints its role and what it receives. Given a destination, it sends the text once an MFCT.
 */
#define _POSIX_C_SOURCE 200809L

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "station.h"

enum { LOBES = 2, PREFIX = 4, STREAM_FRAME_MAX = 65535, RETRY_MS = 20 };

static struct lobe {
    struct addrinfo *peer;
    int fd; /* -1 without signal */
    size_t filled;
    uint8_t input[PREFIX + STREAM_FRAME_MAX];
} lobes[LOBES];

static struct station station;

static uint64_t now_ns(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (uint64_t)t.tv_sec * 1000000000 + (uint64_t)t.tv_nsec;
}

static void refuse(const char *what, const char *text)
{
    fprintf(stderr, "station: %s: %s\n", what, text);
    exit(2);
}

static uint64_t parse_address(const char *text)
{
    uint64_t address = 0;
    for (int i = 0; i < 6; i++) {
        const char *octet = text + 3 * i;
        if (strspn(octet, "0123456789abcdefABCDEF") != 2 || octet[2] != (i < 5 ? ':' : '\0'))
            refuse("not an address such as 02:00:00:00:00:05", text);
        address = address << 8 | strtoul(octet, NULL, 16);
    }
    return address;
}

static struct addrinfo *parse_peer(char *text)
{
    struct addrinfo *peer, hints = {.ai_family = AF_INET, .ai_socktype = SOCK_STREAM};
    char *colon = strrchr(text, ':');
    if (!colon)
        refuse("not HOST:PORT", text);
    *colon = '\0';
    int error = getaddrinfo(text, colon + 1, &hints, &peer);
    if (error)
        refuse(gai_strerror(error), text);
    return peer;
}

static void hang_up(struct lobe *lobe)
{
    close(lobe->fd);
    lobe->fd = -1;
    lobe->filled = 0;
}

/* The connection completes in the background. If it fails, poll says so. */
static void dial(struct lobe *lobe)
{
    int on = 1;
    lobe->fd = socket(AF_INET, SOCK_STREAM, 0);
    if (lobe->fd < 0)
        return;
    fcntl(lobe->fd, F_SETFL, O_NONBLOCK);
    setsockopt(lobe->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (connect(lobe->fd, lobe->peer->ai_addr, lobe->peer->ai_addrlen) && errno != EINPROGRESS)
        hang_up(lobe);
}

/* As on a wire, a frame that finds no room is lost. Half of one would spoil the stream. */
static void transmit(const uint8_t *frame, size_t size)
{
    uint8_t output[PREFIX + FRAME_MAX] = {0, 0, (uint8_t)(size >> 8), (uint8_t)size};
    memcpy(output + PREFIX, frame, size);
    for (struct lobe *lobe = lobes; lobe < lobes + LOBES; lobe++) {
        ssize_t sent = lobe->fd < 0 ? 0 : write(lobe->fd, output, PREFIX + size);
        if (sent > 0 && (size_t)sent < PREFIX + size)
            shutdown(lobe->fd, SHUT_RDWR);
    }
}

static void deliver(uint64_t source, const uint8_t *data, size_t size)
{
    (void)data;
    printf("received %zu bytes from %012" PRIx64 "\n", size, source);
}

static void receive(struct lobe *lobe)
{
    uint8_t *in = lobe->input;
    ssize_t got = read(lobe->fd, in + lobe->filled, sizeof lobe->input - lobe->filled);
    if (got <= 0) {
        if (got == 0 || (errno != EAGAIN && errno != EINTR))
            hang_up(lobe);
        return;
    }
    lobe->filled += (size_t)got;
    while (lobe->filled >= PREFIX) {
        size_t size = (size_t)in[2] << 8 | in[3];
        if (in[0] || in[1]) { /* a length over 65,535 */
            hang_up(lobe);
            return;
        }
        if (lobe->filled < PREFIX + size)
            return;
        station_receive(&station, in + PREFIX, size, now_ns());
        lobe->filled -= PREFIX + size;
        memmove(in, in + PREFIX + size, lobe->filled);
    }
}

/* Wait for frames, but not past the Wait Timer or the next try at a dark lobe. */
static void serve(void)
{
    struct pollfd fds[LOBES];
    uint64_t now = now_ns();
    uint64_t left_ms = now < station.deadline_ns ? (station.deadline_ns - now) / 1000000 + 1 : 0;
    for (int i = 0; i < LOBES; i++)
        fds[i] = (struct pollfd){.fd = lobes[i].fd, .events = POLLIN};
    poll(fds, LOBES, left_ms < RETRY_MS ? (int)left_ms : RETRY_MS);
    for (int i = 0; i < LOBES; i++)
        if (fds[i].revents)
            receive(&lobes[i]);
    station_tick(&station, now_ns());
}

int main(int argc, char **argv)
{
    static const char *const roles[] = {"standby", "candidate", "monitor"};
    if (argc != 5 && argc != 7)
        refuse("usage", "station ADDRESS MFCT_S HOST:PORT HOST:PORT [DESTINATION TEXT]");
    char *end;
    double mfct_s = strtod(argv[2], &end);
    if (*end || !(mfct_s >= 0.001 && mfct_s <= 3600))
        refuse("not a number of seconds from 0.001 to 3600", argv[2]);
    uint64_t destination = argc == 7 ? parse_address(argv[5]) : 0;
    if (argc == 7 && strlen(argv[6]) > DATA_MAX)
        refuse("the text is too long", "a token holds 1454 bytes");

    station.address = parse_address(argv[1]);
    station.mfct_ns = (uint64_t)(mfct_s * 1e9);
    station.transmit = transmit;
    station.deliver = deliver;
    for (int i = 0; i < LOBES; i++) {
        lobes[i].peer = parse_peer(argv[3 + i]);
        lobes[i].fd = -1;
    }
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);

    station_start(&station, now_ns());
    for (uint64_t dial_ns = 0, post_ns = 0;;) {
        enum role role = station.role;
        uint64_t now = now_ns();
        if (now >= dial_ns) {
            for (int i = 0; i < LOBES; i++)
                if (lobes[i].fd < 0)
                    dial(&lobes[i]);
            dial_ns = now + RETRY_MS * UINT64_C(1000000);
        }
        if (argc == 7 && now >= post_ns) {
            station_post(&station, destination, (const uint8_t *)argv[6], strlen(argv[6]));
            post_ns = now + station.mfct_ns;
        }
        serve();
        if (station.role != role)
            puts(roles[station.role]);
    }
}
