#include "remote/libcurl.h"

#include <dlfcn.h>
#include <pthread.h>
#include <string.h>

#include "support/failure.h"

prov__curl_functions prov__curl;

static bool is_loaded;

/* Sets the function pointer whose address is `slot`. */
static bool find_function(void *slot, void *library, const char *symbol)
{
    void *function = dlsym(library, symbol);

    /* ISO C has no cast from void * to a function pointer. */
    memcpy(slot, &function, sizeof function);
    return function != NULL;
}

static void load(void)
{
    void *library = dlopen("libcurl.so.4", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        library = dlopen("libcurl-gnutls.so.4", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return;

#define FIND_OR_RETURN(name)                                                                       \
    if (!find_function(&prov__curl.name, library, "curl_" #name))                                  \
        return;
    PROV__EACH_CURL_FUNCTION(FIND_OR_RETURN)

    is_loaded = prov__curl.global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK;
}

int prov__curl_load(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, load);
    if (!is_loaded)
        return prov__plugin_fail(PROV_EUNSUPPORTED,
                                 "HTTP needs libcurl.so.4, which cannot be loaded; install it");
    return PROV_OK;
}
