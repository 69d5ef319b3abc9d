/* The thread that reads the log and has each entry applied, in order and once. Whatever goes wrong,
 * it notes the reason in the standing, and tries again from the stored position with every check.
 */
#pragma once

#include "server/cluster/member.h"
#include "server/cluster/membership.h"

struct follower;

struct follower *follower_start(struct member *member, const struct membership *membership);

/* Finishes the commit in hand, then frees the follower. */
void follower_stop(struct follower *follower);
