/**
 * @file
 * Making nodes of the basic data types.
 *
 * Each function makes an unstored node. To read its value, pass a NULL path to prov_node_get_int()
 * or one of the other getters.
 */
#ifndef PROV_DATA_H
#define PROV_DATA_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/**
 * Make a "data.int" node, which holds an integer.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_int_new(prov_node **out, prov_store *store, int64_t value);

/**
 * Make a "data.float" node, which holds a double.
 *
 * Every double comes back bit for bit, including NaN and the infinities.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_float_new(prov_node **out, prov_store *store, double value);

/**
 * Make a "data.bool" node, which holds true or false.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    Only the common errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_bool_new(prov_node **out, prov_store *store, bool value);

/**
 * Make a "data.str" node, which holds a copy of a string.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the string is not UTF-8.
 *            PROV_ELIMIT if it is too long.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_str_new(prov_node **out, prov_store *store, const char *value);

/**
 * Make a "data.dict" node, whose attributes are the members of a JSON object.
 *
 * @param json The object, or NULL for an empty one.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the JSON is malformed.
 *            PROV_ETYPE if it is not an object.
 *            PROV_ELIMIT if it is too large or nests too deeply.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_dict_new(prov_node **out, prov_store *store, const char *json);

/**
 * Make a "data.list" node, which holds the items of a JSON array.
 *
 * @param json The array, or NULL for an empty one.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the JSON is malformed.
 *            PROV_ETYPE if it is not an array.
 *            PROV_ELIMIT if it is too large or nests too deeply.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_list_new(prov_node **out, prov_store *store, const char *json);

/**
 * Make a node of whichever type fits a JSON value: int, float, bool, str, dict or list.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the JSON is malformed.
 *            PROV_ETYPE if it is null.
 *            PROV_ELIMIT if it is too large or nests too deeply.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_value_new(prov_node **out, prov_store *store, const char *json);

/**
 * Make a "data.file" node from a file on disk, which is read during this call.
 *
 * @param name The name of the file within the node. NULL means the last part of `path`.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`.
 *            PROV_ETYPE if it is not a regular file.
 *            PROV_EBUSY if it changed while it was read.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_file_new(prov_node **out, prov_store *store, const char *path, const char *name);

/**
 * Make a "data.file" node from bytes in memory.
 *
 * @param name The name of the file within the node.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if `name` is not a valid file name.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_file_new_bytes(prov_node **out, prov_store *store, const char *name,
                                 const void *bytes, size_t size);

/**
 * Make a "data.folder" node from a folder on disk, which is read during this call.
 *
 * @param path The folder, or NULL for an empty node.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if there is nothing at `path`.
 *            PROV_ETYPE if it is not a folder.
 *            The errors of prov_node_add_path().
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_folder_new(prov_node **out, prov_store *store, const char *path);

PROV_END_DECLS
#endif
