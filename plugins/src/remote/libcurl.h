/* libcurl, which is loaded when first used, as linking it would slow every start. */
#ifndef PROV__REMOTE_LIBCURL_H
#define PROV__REMOTE_LIBCURL_H

/* Its type checks are macros with the names of its functions. */
#define CURL_DISABLE_TYPECHECK
#include <curl/curl.h>

/* Older headers lack these. Whether the library that is loaded has them shows when they are used. */
#if LIBCURL_VERSION_NUM < 0x074200
#define CURLINFO_RETRY_AFTER ((CURLINFO)(CURLINFO_OFF_T + 57))
#endif
#if LIBCURL_VERSION_NUM < 0x074b00
#define CURLOPT_AWS_SIGV4 ((CURLoption)(CURLOPTTYPE_OBJECTPOINT + 305))
#endif

/* Applies a macro to the name of each function that prov uses, without its "curl_". */
#define PROV__EACH_CURL_FUNCTION(APPLY)                                                            \
    APPLY(global_init)                                                                             \
    APPLY(easy_init)                                                                               \
    APPLY(easy_cleanup)                                                                            \
    APPLY(easy_reset)                                                                              \
    APPLY(easy_setopt)                                                                             \
    APPLY(easy_getinfo)                                                                            \
    APPLY(easy_strerror)                                                                           \
    APPLY(slist_append)                                                                            \
    APPLY(slist_free_all)                                                                          \
    APPLY(multi_init)                                                                              \
    APPLY(multi_cleanup)                                                                           \
    APPLY(multi_add_handle)                                                                        \
    APPLY(multi_remove_handle)                                                                     \
    APPLY(multi_perform)                                                                           \
    APPLY(multi_wait)                                                                              \
    APPLY(multi_info_read)

#define PROV__CURL_POINTER(name) __typeof__(curl_##name) *(name);

typedef struct prov__curl_functions {
    PROV__EACH_CURL_FUNCTION(PROV__CURL_POINTER)
} prov__curl_functions;

/* Valid once prov__curl_load() has succeeded. */
extern prov__curl_functions prov__curl;

/* Loads and starts the library once, from any thread. PROV_EUNSUPPORTED if it cannot. */
int prov__curl_load(void);

#endif
