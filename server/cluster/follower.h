/* The thread that reads the log and has each entry applied, in order and once. Whatever goes wrong,
 * it records the reason in the replica status, and starts again from the stored position, with
 * every check. */
#pragma once

#include "server/cluster/membership.h"
#include "server/cluster/replica.h"

struct follower;

struct follower *follower_start(struct replica *replica, const struct membership *membership);

/* Finishes the commit in hand, then frees the follower. */
void follower_stop(struct follower *follower);
