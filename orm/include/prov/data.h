/* The basic data types. Read their values with prov_node_get_*() and a NULL path.
 *
 * Each function makes an unstored node. For all of them:
 * Ownership: free *out with prov_node_free(); nothing else is retained. Threads: handle. */
#ifndef PROV_DATA_H
#define PROV_DATA_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** A "data.int". Errors: none of its own. */
PROV_API int prov_int_new(prov_node **out, prov_store *store, int64_t value);

/** A "data.float". Every double comes back bit for bit, NaN and infinities too.
 * Errors: none of its own. */
PROV_API int prov_float_new(prov_node **out, prov_store *store, double value);

/** A "data.bool". Errors: none of its own. */
PROV_API int prov_bool_new(prov_node **out, prov_store *store, bool value);

/** A "data.str". Errors: PROV_EINVAL (not UTF-8), PROV_ELIMIT. */
PROV_API int prov_str_new(prov_node **out, prov_store *store, const char *value);

/** A "data.dict" from a JSON object; NULL for an empty one. Its keys are its attributes.
 * Errors: PROV_EINVAL, PROV_ETYPE, PROV_ELIMIT. */
PROV_API int prov_dict_new(prov_node **out, prov_store *store, const char *json);

/** A "data.list" from a JSON array; NULL for an empty one.
 * Errors: PROV_EINVAL, PROV_ETYPE, PROV_ELIMIT. */
PROV_API int prov_list_new(prov_node **out, prov_store *store, const char *json);

/** Whichever of the types above fits a JSON value. Errors: PROV_EINVAL, PROV_ETYPE (null). */
PROV_API int prov_value_new(prov_node **out, prov_store *store, const char *json);

/** A "data.file" with the contents that the file at `path` has now, under `name`, or under its
 * own name if that is NULL. Errors: PROV_ENOTFOUND, PROV_ETYPE (not a file), store errors. */
PROV_API int prov_file_new(prov_node **out, prov_store *store, const char *path, const char *name);

/** A "data.file" from bytes in memory. Errors: PROV_EINVAL (a bad name), store errors. */
PROV_API int prov_file_new_bytes(prov_node **out, prov_store *store, const char *name,
                                 const void *bytes, size_t size);

/** A "data.folder" with the tree that is at `path` now; NULL for an empty one.
 * Errors: PROV_ENOTFOUND, PROV_ETYPE (not a folder), PROV_ELIMIT, store errors. */
PROV_API int prov_folder_new(prov_node **out, prov_store *store, const char *path);

PROV_END_DECLS
#endif
