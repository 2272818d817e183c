/**
 * @file
 * The JSON rules of prov, for programs that work with Jansson values.
 *
 * This header is optional. The rest of the API passes JSON as text, and prov.h does not include it.
 * If you use it, link with `-ljansson` too.
 *
 * Jansson has no integers beyond 64 bits. Such an integer is held as a Jansson string that consists
 * of a NUL and then its digits. No other string may hold a NUL.
 */
#ifndef PROV_JSON_H
#define PROV_JSON_H

#include <jansson.h>
#include <prov/base.h>

/** The deepest that arrays and objects may nest. */
#define PROV_JSON_DEPTH_MAX 256

PROV_BEGIN_DECLS

/** Flags for prov_json_format(). */
enum {
    /** Put each item on a line of its own, and indent each level by two spaces. */
    PROV_JSON_PRETTY = 1
};

/**
 * Parse any JSON value.
 *
 * Duplicate keys, NaN and infinities are refused.
 *
 * @param name What an error message calls the text. It may be NULL.
 *
 * Ownership: Release `*out` with `json_decref()`.
 * Errors:    PROV_EINVAL if the text is malformed. The message gives the line and column.
 *            PROV_ELIMIT if it is too large or nests too deeply.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_json_parse(json_t **out, const char *text, const char *name);

/**
 * Read a file of JSON that a person wrote, in which comments and trailing commas are allowed.
 *
 * @param path The file, or "-" for standard input.
 *
 * Ownership: Release `*out` with `json_decref()`.
 * Errors:    The errors of prov_text_read() and prov_json_parse().
 * Threads:   Any thread, at any time.
 * Since:     1.1
 */
PROV_API int prov_json_read(json_t **out, const char *path);

/**
 * Print a value as JSON, without loss.
 *
 * Each real is printed in its shortest form. The keys of an object keep their order.
 *
 * @param flags PROV_JSON_PRETTY, or 0.
 *
 * Ownership: Free `*out` with prov_free().
 * Errors:    PROV_ELIMIT if the value is too large or nests too deeply.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_json_format(char **out, const json_t *value, unsigned flags);

/**
 * Make a JSON string of a file name or an argument, which need not be UTF-8.
 *
 * A byte B that is not part of a UTF-8 character becomes the character U+EF00 + B.
 * prov_json_to_bytes() gives the original bytes back.
 *
 * Ownership: The result is a new reference. Release it with `json_decref()`.
 * Errors:    The result is NULL if `bytes` is NULL or memory ran out.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API json_t *prov_json_from_bytes(const char *bytes);

/**
 * Get back the bytes from which prov_json_from_bytes() made a string.
 *
 * Ownership: Free `*out` with prov_free().
 * Errors:    PROV_ETYPE if the value is not a string.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_json_to_bytes(char **out, const json_t *string);

PROV_END_DECLS
#endif
