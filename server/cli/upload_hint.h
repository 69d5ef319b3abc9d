/* The curl command that does through a daemon what `zgeo import` could not do directly. */
#pragma once

#include "server/cli/command.h"

void upload_hint_print(const struct invocation *invocation);
