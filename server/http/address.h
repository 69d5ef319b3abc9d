/* Socket addresses as text, and listening on one. */
#pragma once

#include "base/error.h"

struct address {
    char text[128]; /* HOST:PORT, or [HOST]:PORT for IPv6, or unix:PATH; a peer there is "unix" */
    bool is_local;  /* only this machine can reach it */
};

struct address address_of_socket(int socket);
struct address address_of_peer(int socket);

/* Returns a listening socket, or -1. A malformed address is ERROR_BAD_PARAMETER. */
int address_listen(const char *host_and_port, struct error *error);
