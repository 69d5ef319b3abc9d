#include "server/http/address.h"

#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/memory.h"
#include "proto/number.h"

union any_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
    struct sockaddr_storage storage;
};

static bool is_loopback(const union any_address *address) {
    if (address->any.sa_family == AF_INET) {
        return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    }
    const struct in6_addr *v6 = &address->v6.sin6_addr;
    return IN6_IS_ADDR_LOOPBACK(v6) ||
           (IN6_IS_ADDR_V4MAPPED(v6) && v6->s6_addr[12] == IN_LOOPBACKNET);
}

/* An abstract name starts with a NUL, which is written as systemd does. */
static struct address describe_unix(const struct sockaddr_un *raw) {
    struct address address = {.is_local = true};
    bool is_abstract = raw->sun_path[0] == '\0';
    snprintf(address.text, sizeof address.text, "unix:%s%.*s", is_abstract ? "@" : "",
             (int)sizeof raw->sun_path - is_abstract, raw->sun_path + is_abstract);
    return address;
}

static struct address describe(int socket, bool is_peer) {
    union any_address raw = {0};
    socklen_t size = sizeof raw;
    char host[INET6_ADDRSTRLEN + 20];
    char port[8];
    int status =
        is_peer ? getpeername(socket, &raw.any, &size) : getsockname(socket, &raw.any, &size);
    if (status == 0 && raw.any.sa_family == AF_UNIX) {
        return is_peer ? (struct address){"unix", true} : describe_unix(&raw.local);
    }
    if (status != 0 || getnameinfo(&raw.any, size, host, sizeof host, port, sizeof port,
                                   NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
        return (struct address){"-", false};
    }
    struct address address = {.is_local = is_loopback(&raw)};
    snprintf(address.text, sizeof address.text, raw.any.sa_family == AF_INET ? "%s:%s" : "[%s]:%s",
             host, port);
    return address;
}

struct address address_of_socket(int socket) {
    return describe(socket, false);
}

struct address address_of_peer(int socket) {
    return describe(socket, true);
}

static struct addrinfo *resolve(const char *host_and_port, struct error *error) {
    const char *colon = strrchr(host_and_port, ':');
    uint64_t port;
    if (!colon || colon == host_and_port || !number_parse_unsigned(slice_of(colon + 1), &port) ||
        port > UINT16_MAX) {
        error_set(error, ERROR_BAD_PARAMETER,
                  "listen must be HOST:PORT, such as 127.0.0.1:7380 or [::]:7380, got \"%s\"",
                  host_and_port);
        return NULL;
    }
    size_t bracket = host_and_port[0] == '[' && colon[-1] == ']';
    char *host =
        memory_copy_text(host_and_port + bracket, (size_t)(colon - host_and_port) - 2 * bracket);
    struct addrinfo *found = NULL;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int status = getaddrinfo(host, colon + 1, &hints, &found);
    if (status != 0) {
        error_set(error, ERROR_INTERNAL, "cannot listen on %s: %s", host_and_port,
                  gai_strerror(status));
    }
    free(host);
    return status == 0 ? found : NULL;
}

/* Of a name's addresses, clients all try the IPv4 one sooner or later. */
static const struct addrinfo *preferred(const struct addrinfo *found) {
    for (const struct addrinfo *candidate = found; candidate; candidate = candidate->ai_next) {
        if (candidate->ai_family == AF_INET) {
            return candidate;
        }
    }
    return found;
}

int address_listen(const char *host_and_port, struct error *error) {
    struct addrinfo *found = resolve(host_and_port, error);
    if (!found) {
        return -1;
    }
    const struct addrinfo *address = preferred(found);
    int listener = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (listener < 0 ||
        setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(listener, address->ai_addr, address->ai_addrlen) != 0 ||
        listen(listener, SOMAXCONN) != 0) {
        error_set_from_errno(error, "cannot listen on %s", host_and_port);
        if (listener >= 0) {
            close(listener);
        }
        listener = -1;
    }
    freeaddrinfo(found);
    return listener;
}
