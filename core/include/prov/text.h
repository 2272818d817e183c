/**
 * @file
 * Reading text as people save it, and reading and printing numbers whatever the locale.
 */
#ifndef PROV_TEXT_H
#define PROV_TEXT_H

#include <prov/base.h>

/** The most bytes that a text file or a JSON value may have: 256 MiB. */
#define PROV_TEXT_MAX 268435456

/** The size of the buffer that prov_double_format() needs. */
#define PROV_DOUBLE_SIZE 32

/** The size of the buffer that prov_time_format() needs. */
#define PROV_TIME_SIZE 32

PROV_BEGIN_DECLS

/**
 * Read a text file, and convert it to UTF-8 whose lines end in a line feed.
 *
 * The file may be UTF-8, or UTF-16 or UTF-32 of either byte order, with any line ends. A byte-order
 * mark is dropped.
 *
 * @param path The file, or "-" for standard input.
 *
 * Ownership: Free `*out` with prov_free().
 * Errors:    PROV_EINVAL for another encoding or a NUL character. The message names the line.
 *            PROV_ELIMIT if the file is larger than PROV_TEXT_MAX.
 *            PROV_ENOTFOUND or PROV_EIO if it cannot be read.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_text_read(char **out, const char *path);

/**
 * Convert bytes in memory as prov_text_read() converts a file.
 *
 * @param name What an error message calls the bytes.
 *
 * Ownership: Free `*out` with prov_free().
 * Errors:    PROV_EINVAL for another encoding or a NUL character. The message names the line.
 *            PROV_ELIMIT if `size` is above PROV_TEXT_MAX.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_text_decode(char **out, const void *bytes, size_t size, const char *name);

/**
 * Write the shortest text that reads back as exactly `value`.
 *
 * Examples are "0.1", "1.0", "1e+20", "-0.0", "nan" and "inf".
 *
 * @return `out`.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API char *prov_double_format(char out[PROV_DOUBLE_SIZE], double value);

/**
 * Read a decimal number, "nan" or "inf" from the start of a text, after any blanks.
 *
 * @param end Receives the place where the number ends. If `end` is NULL, only blanks may follow the
 *     number.
 *
 * Ownership: `*end` points into `text`.
 * Errors:    PROV_EINVAL if there is no such number, or it is too large for a double.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_double_parse(double *out, const char **end, const char *text);

/**
 * Write a time in UTC, in the form "2026-01-31T09:30:00.000000Z".
 *
 * @param time Microseconds since 1970-01-01 UTC.
 * @return `out`.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API char *prov_time_format(char out[PROV_TIME_SIZE], int64_t time);

/**
 * Read a date, a date with a time of day, or an age.
 *
 * A date is written "2026-01-31". A space or "T" may follow, and then "09:30", "09:30:00" or
 * "09:30:00.5". It is local time, unless "Z" or an offset such as "+01:00" comes last.
 *
 * An age is counted back from the present. Examples are "90s", "15m", "2h", "7d" and "4w".
 *
 * @param out Receives microseconds since 1970-01-01 UTC.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the text has none of these forms.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_time_parse(int64_t *out, const char *text);

/**
 * Read a size such as "4096", "500M", "1.5GiB" or "2 GB".
 *
 * K, M, G, T and P are powers of 1024, and so are KiB, MiB and so on. The units kB, MB and so on
 * are powers of 1000.
 *
 * @param out Receives the number of bytes.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the text is not a size.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_size_parse(int64_t *out, const char *text);

/**
 * Quote any text so that a POSIX shell reads it as one word.
 *
 * Ownership: Free `*out` with prov_free().
 * Errors:    Only the common errors.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API int prov_shell_quote(char **out, const char *text);

/**
 * A search for the name that is nearest to a mistyped one.
 *
 * Zero the struct and set `typed`. Pass each candidate to prov_guess_consider(), and then read
 * `best`. This struct never grows.
 */
typedef struct prov_guess {
    /** What the user typed. An "=" and all that follows it are disregarded. */
    const char *typed;

    /** The nearest candidate so far, or NULL if none is near. */
    const char *best;

    /** The number of edits between `typed` and `best`. */
    size_t distance;
} prov_guess;

/**
 * Offer a candidate to a search. It becomes the best one if it is near, and nearer than the others.
 *
 * Ownership: `guess->best` may be left pointing to `candidate`, which is not copied.
 * Errors:    None. Neither argument may be NULL.
 * Threads:   Any thread, but one at a time for each `guess`.
 * Since:     1.0
 */
PROV_API void prov_guess_consider(prov_guess *guess, const char *candidate);

PROV_END_DECLS
#endif
