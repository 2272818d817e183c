/* Text as people save it, and numbers as prov prints them, whatever the locale. */
#ifndef PROV_TEXT_H
#define PROV_TEXT_H

#include <prov/base.h>

#define PROV_TEXT_MAX    268435456 /* bytes in a text file or a JSON value: 256 MiB */
#define PROV_DOUBLE_SIZE 32
#define PROV_TIME_SIZE   32

PROV_BEGIN_DECLS

/** Read a text file, or standard input for "-", as UTF-8 with "\n" line ends. Accepts UTF-8 and
 * UTF-16 or UTF-32 of either byte order, with any line ends; drops a byte-order mark.
 * Ownership: free *out with prov_free().
 * Errors: PROV_EINVAL (another encoding; names the line), PROV_ELIMIT, PROV_ENOTFOUND, PROV_EIO.
 * Threads: any. */
PROV_API int prov_text_read(char **out, const char *path);

/** As prov_text_read(), for bytes in memory. `name` is what messages call them.
 * Ownership: free *out with prov_free(). Errors: PROV_EINVAL, PROV_ELIMIT. Threads: any. */
PROV_API int prov_text_decode(char **out, const void *bytes, size_t size, const char *name);

/** Write the shortest text that reads back as exactly `value`: "0.1", "1.0", "1e+20", "-0.0",
 * "nan", "inf". Returns `out`.
 * Ownership: nothing is retained. Errors: none. Threads: any. */
PROV_API char *prov_double_format(char out[PROV_DOUBLE_SIZE], double value);

/** Read a decimal number, "nan" or "inf" from the start of `text`, after any blanks. *end is set
 * to what follows it; if `end` is NULL, nothing may follow.
 * Ownership: *end points into `text`. Errors: PROV_EINVAL. Threads: any. */
PROV_API int prov_double_parse(double *out, const char **end, const char *text);

/** Write a time as "2026-01-31T09:30:00.000000Z". Returns `out`.
 * Ownership: nothing is retained. Errors: none. Threads: any. */
PROV_API char *prov_time_format(char out[PROV_TIME_SIZE], int64_t time);

/** Read "2026-01-31" or "2026-01-31 09:30[:00[.5]]" (or with "T"), in local time unless "Z" or
 * "+01:00" follows; or an age such as "90s", "15m", "2h", "7d" or "4w", counted back from now.
 * Ownership: nothing is retained. Errors: PROV_EINVAL. Threads: any. */
PROV_API int prov_time_parse(int64_t *out, const char *text);

/** Read a size such as "4096", "500M", "1.5GiB" or "2 GB". K, M, G, T and KiB... are powers of
 * 1024; kB, MB... are powers of 1000.
 * Ownership: nothing is retained. Errors: PROV_EINVAL. Threads: any. */
PROV_API int prov_size_parse(int64_t *out, const char *text);

/** Quote any text as one word for a POSIX shell.
 * Ownership: free *out with prov_free(). Errors: none of its own. Threads: any. */
PROV_API int prov_shell_quote(char **out, const char *text);

/* Finds the name nearest to a mistyped one: set `typed` in a zeroed one, consider each candidate,
 * and read `best`, which is NULL if none is near. This struct never grows. */
typedef struct prov_guess {
    const char *typed, *best;
    size_t distance;
} prov_guess;

/** Ownership: `best` may be set to `candidate`. Errors: none. Threads: any. */
PROV_API void prov_guess_consider(prov_guess *guess, const char *candidate);

PROV_END_DECLS
#endif
