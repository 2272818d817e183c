/* Durations, sizes, times and counts as people say them.
 *
 * A phrase is returned by value, so nothing is freed:
 *
 *     cli_line("took %s", cli_duration(seconds).text); */
#ifndef CLI_PRINT_PHRASES_H
#define CLI_PRINT_PHRASES_H

#include <stddef.h>
#include <stdint.h>

#include <prov/json.h>
#include <prov/prov.h>

#define CLI_PHRASE_SIZE 256
#define CLI_HASH_SHOWN  12    /* digits, where a hash is shortened */
#define CLI_ELLIPSIS    "..." /* ends text that was cut short */

typedef struct cli_phrase {
    char text[CLI_PHRASE_SIZE];
} cli_phrase;

/* As sprintf(). Text that is too long is cut short. */
cli_phrase cli_phrase_of(const char *format, ...) PROV_PRINTF(1, 2);

/* Text that is cut short if it takes more than `width` columns. */
cli_phrase cli_shorten(const char *text, size_t width);

/* Such as "12 ms" or "3 min 20 s". */
cli_phrase cli_duration(double seconds);

/* Such as "512 B" or "1.5 MiB". */
cli_phrase cli_size(int64_t bytes);

/* A time of the library's, in microseconds, as local time to the second. */
cli_phrase cli_time(int64_t time);

/* The same for a time in JSON, which is an integer or text. */
cli_phrase cli_json_time(const json_t *time);

/* Such as "1 node" or "2 nodes". */
cli_phrase cli_count(int64_t count, const char *noun);

#endif
