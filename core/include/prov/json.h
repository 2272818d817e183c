/* prov's JSON rules, for programs that work with Jansson values. Optional: <prov/prov.h> passes
 * JSON as text and does not include this header. Link with -ljansson too.
 *
 * An integer beyond 64 bits is held as a Jansson string of a NUL followed by its digits. No other
 * string may hold a NUL. */
#ifndef PROV_JSON_H
#define PROV_JSON_H

#include <jansson.h>
#include <prov/base.h>

#define PROV_JSON_DEPTH_MAX 256 /* levels of nesting */

PROV_BEGIN_DECLS

enum {
    PROV_JSON_PRETTY = 1 /* indent by two spaces */
};

/** Parse any JSON value. Duplicate keys, NaN and infinities are refused. `name` is what messages
 * call the text, and may be NULL.
 * Ownership: release *out with json_decref().
 * Errors: PROV_EINVAL (with line and column), PROV_ELIMIT. Threads: any. */
PROV_API int prov_json_parse(json_t **out, const char *text, const char *name);

/** Print a value exactly, with each real in its shortest form and keys in their own order.
 * Ownership: free *out with prov_free(). Errors: PROV_ELIMIT. Threads: any. */
PROV_API int prov_json_format(char **out, const json_t *value, unsigned flags);

/** Make a string of a file name or an argument, which need not be UTF-8: a stray byte B becomes
 * the character U+EF00 + B, reversibly.
 * Ownership: a new reference. Errors: NULL if `bytes` is NULL or memory ran out. Threads: any. */
PROV_API json_t *prov_json_from_bytes(const char *bytes);

/** Undo prov_json_from_bytes().
 * Ownership: free *out with prov_free(). Errors: PROV_ETYPE if not a string. Threads: any. */
PROV_API int prov_json_to_bytes(char **out, const json_t *string);

PROV_END_DECLS
#endif
