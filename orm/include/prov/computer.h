/* Computers: the places where work runs. Only a computer's UUID enters a hash. */
#ifndef PROV_COMPUTER_H
#define PROV_COMPUTER_H

#include <prov/store.h>

PROV_BEGIN_DECLS

typedef struct prov_computer_options {
    uint32_t size;
    uint32_t flags;   /* none yet */
    const char *uuid; /* to know a computer as another store does; a new one by default */
    const char *host; /* "localhost" by default */
    const char *description;
    const char *scheduler; /* "direct" by default */
    const char *transport; /* "local" by default */
    const char *settings;  /* a JSON object, such as {"work_dir": "/scratch/me"} */
} prov_computer_options;
#define PROV_COMPUTER_OPTIONS_INIT                                                                 \
    {                                                                                              \
        sizeof(prov_computer_options), 0, NULL, NULL, NULL, NULL, NULL, NULL                       \
    }

/** Add a computer. `options` may be NULL.
 * Ownership: nothing is retained. Errors: PROV_EEXISTS, store errors. Threads: handle. */
PROV_API int prov_computer_add(prov_store *store, const char *name,
                               const prov_computer_options *options);

/** Change the fields of a computer that `options` sets, apart from its UUID. Its settings are
 * merged with the given ones, in which null removes one. Ownership: nothing is retained. Errors:
 * PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_computer_update(prov_store *store, const char *computer,
                                  const prov_computer_options *options);

/** Describe the computer with this name or UUID, as a JSON object: uuid, name, host, description,
 * scheduler, transport, settings.
 * Ownership: free *json with prov_free(). Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_computer_describe(char **json, prov_store *store, const char *computer);

/** Describe every computer, as a JSON array in order of name.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_computer_list(char **json, prov_store *store);

PROV_END_DECLS
#endif
