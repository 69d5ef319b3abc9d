/* libcurl, loaded when it is first needed. Linking it would load two dozen more libraries into
 * every process, which nearly doubles the time of a start. */
#pragma once

#include <curl/curl.h>

#include "base/error.h"

#define LIBCURL_FUNCTIONS(EACH)                                                                    \
    EACH(global_init)                                                                              \
    EACH(free)                                                                                     \
    EACH(easy_init)                                                                                \
    EACH(easy_cleanup)                                                                             \
    EACH(easy_setopt)                                                                              \
    EACH(easy_getinfo)                                                                             \
    EACH(easy_perform)                                                                             \
    EACH(easy_strerror)                                                                            \
    EACH(multi_init)                                                                               \
    EACH(multi_cleanup)                                                                            \
    EACH(multi_add_handle)                                                                         \
    EACH(multi_remove_handle)                                                                      \
    EACH(multi_perform)                                                                            \
    EACH(multi_poll)                                                                               \
    EACH(multi_wakeup)                                                                             \
    EACH(multi_info_read)                                                                          \
    EACH(slist_append)                                                                             \
    EACH(slist_free_all)                                                                           \
    EACH(url)                                                                                      \
    EACH(url_cleanup)                                                                              \
    EACH(url_set)                                                                                  \
    EACH(url_get)                                                                                  \
    EACH(url_strerror)

/* Each function, without its prefix: curl->easy_init(). */
struct libcurl {
#define LIBCURL_MEMBER(name) __typeof__(curl_##name) *(name);
    LIBCURL_FUNCTIONS(LIBCURL_MEMBER)
#undef LIBCURL_MEMBER
};

/* From any thread. The library is initialised, and stays loaded. */
const struct libcurl *libcurl_load(struct error *error);
