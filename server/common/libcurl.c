#include "server/common/libcurl.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

static struct libcurl functions;
static struct error failure;

/* ISO C has no cast from the pointer that dlsym gives to that of a function. */
static void find(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    memcpy(function, &address, sizeof address);
    if (!address) {
        error_set(&failure, ERROR_INTERNAL, "libcurl lacks %s; version 7.87 or later is needed",
                  name);
    }
}

static void load(void) {
    void *library = dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        error_set(&failure, ERROR_INTERNAL, "cannot load libcurl, of the package libcurl4: %s",
                  dlerror());
        return;
    }
#define FIND(name) find(library, "curl_" #name, (void *)&functions.name);
    LIBCURL_FUNCTIONS(FIND)
    if (failure.code == ERROR_NONE && functions.global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        error_set(&failure, ERROR_INTERNAL, "cannot initialise libcurl");
    }
}

const struct libcurl *libcurl_load(struct error *error) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    if (failure.code != ERROR_NONE) {
        *error = failure;
        return NULL;
    }
    return &functions;
}
