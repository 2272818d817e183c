/**
 * @file
 * Computers, which are the places where jobs run.
 *
 * Only the UUID of a computer enters the hash of a node that is tied to it.
 */
#ifndef PROV_COMPUTER_H
#define PROV_COMPUTER_H

#include <prov/store.h>

PROV_BEGIN_DECLS

/** The properties of a computer. Start from PROV_COMPUTER_OPTIONS_INIT. */
typedef struct prov_computer_options {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** No flags are defined, so this must be 0. */
    uint32_t flags;

    /** Its UUID. Give one to know the computer as another store does. The default is a new one. */
    const char *uuid;

    /** The host that the transport connects to. The default is "localhost". */
    const char *host;

    /** A description for people to read. */
    const char *description;

    /** The name of its scheduler plugin. The default is "direct". */
    const char *scheduler;

    /** The name of its transport plugin. The default is "local". */
    const char *transport;

    /** Its settings as a JSON object, such as `{"work_dir": "/scratch/me"}`. */
    const char *settings;
} prov_computer_options;

/** Initialises a prov_computer_options with the defaults. */
#define PROV_COMPUTER_OPTIONS_INIT                                                                 \
    {                                                                                              \
        sizeof(prov_computer_options), 0, NULL, NULL, NULL, NULL, NULL, NULL                       \
    }

/**
 * Add a computer to the store.
 *
 * @param options May be NULL, for the defaults.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EEXISTS if the name or the UUID is taken.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_computer_add(prov_store *store, const char *name,
                               const prov_computer_options *options);

/**
 * Change the properties of a computer.
 *
 * Only the fields that `options` sets are changed, and the UUID never is. The given settings are
 * merged into the computer's own. A setting whose value is null is removed.
 *
 * @param computer The computer's name or UUID.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is no such computer.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_computer_update(prov_store *store, const char *computer,
                                  const prov_computer_options *options);

/**
 * Describe a computer.
 *
 * @param json Receives an object with the members `uuid`, `name`, `host`, `description`,
 *     `scheduler`, `transport` and `settings`.
 * @param computer The computer's name or UUID.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is no such computer.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_computer_describe(char **json, prov_store *store, const char *computer);

/**
 * Describe every computer, in order of name.
 *
 * @param json Receives an array of what prov_computer_describe() gives.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_computer_list(char **json, prov_store *store);

PROV_END_DECLS
#endif
