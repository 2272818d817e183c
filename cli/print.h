/* Printing. Data goes to stdout, all else to stderr.
 *
 * Whatever passes through here has its control characters escaped, those of the format too, so a
 * user's text cannot drive the terminal or fake a line. Colour appears only on a terminal, and not
 * if NO_COLOR is set. A failed write fails the command when it returns; a long loop stops sooner
 * by returning what cli_table_end_row(), cli_array_add() or cli_output_status() gives. */
#ifndef CLI_PRINT_H
#define CLI_PRINT_H

#include "cli.h"

#include <prov/json.h>
#include <stdarg.h>
#include <stdio.h>

#define CLI_HASH_SHOWN 12 /* digits, where a hash is shortened */

typedef enum cli_style {
    CLI_PLAIN,
    CLI_BOLD,
    CLI_DIM,
    CLI_GOOD,
    CLI_WARN,
    CLI_BAD,
    CLI_NAME /* an id or a key */
} cli_style;

/* ---- Text ---- */

/* As sprintf(), into memory that the caller frees. */
char *cli_format(const char *format, ...) PROV_PRINTF(1, 2);
char *cli_vformat(const char *format, va_list values) PROV_PRINTF(1, 0);

/* Print part of a line; cli_line() and cli_end_line() finish it. */
void cli_put(cli_style style, const char *format, ...) PROV_PRINTF(2, 3);
void cli_line(const char *format, ...) PROV_PRINTF(1, 2);
void cli_end_line(void);
void cli_heading(const char *title); /* in bold, after a blank line */

/* Print text to either stream. */
void cli_write_text(FILE *stream, cli_style style, const char *text);

/* A prov_write_fn for the contents of files: exact bytes, but harmless ones on a terminal. */
int cli_write_contents(const void *bytes, size_t size, void *unused);

/* Print JSON text, with what a terminal would act on written as \uXXXX. */
void cli_write_json_text(const char *json, size_t size);

size_t cli_width(const char *text);             /* in columns, as printed */
size_t cli_fit(const char *text, size_t width); /* how many of its bytes fit in so many columns */
size_t cli_terminal_width(FILE *stream);        /* 0 if it is no terminal */

int cli_output_status(void); /* an error once a write to stdout has failed */
int cli_flush(void);
bool cli_reader_left(void); /* stdout is a pipe whose other end is closed */

/* ---- A file, or for a NULL path standard output ---- */

typedef struct cli_file {
    FILE *stream;
    const char *path;
    char *draft;
} cli_file;

int cli_file_open(cli_file *file, const char *path);
/* It takes its name only if `rc` is no failure. Returns `rc`, or a failure to write. */
int cli_file_close(cli_file *file, int rc);

/* ---- Messages, on stderr ---- */

/* One line that starts "prov: ". */
void cli_tell(const char *format, ...) PROV_PRINTF(1, 2);

/* The store's callbacks. Progress is one line on a terminal, which is gone when the work ends. */
prov_notice_fn cli_show_notice;
prov_progress_fn cli_show_progress;
/* Show a line in that same place, until the next message or NULL. */
void cli_show_status(const char *text);
void cli_hide_progress(void); /* for the rest of the run */

/* ---- Phrases, returned by value: cli_line("took %s", cli_duration(seconds).text) ---- */

typedef struct cli_phrase {
    char text[256];
} cli_phrase;

cli_phrase cli_phrase_of(const char *format, ...) PROV_PRINTF(1, 2); /* ends in "..." if too long */
cli_phrase cli_shorten(const char *text, size_t width); /* to so many columns, likewise */
cli_phrase cli_duration(double seconds);                /* "12 ms", "3 min 20 s" */
cli_phrase cli_size(int64_t bytes);                     /* "512 B", "1.5 MiB" */
cli_phrase cli_time(int64_t time);                      /* local, to the second */
cli_phrase cli_json_time(const json_t *time);           /* the same, for a time in JSON */
cli_phrase cli_count(int64_t count, const char *noun);  /* "1 node", "2 nodes" */

/* ---- Aligned tables ----
 * Start from a zeroed table and set what is wanted. Long ones stream, in constant memory. */

#define CLI_COLUMNS_MAX 64

typedef struct cli_table {
    const char *const *headings; /* ends with NULL; shown if there is a row */
    uint64_t right;              /* bit N aligns column N to the right */
    size_t indent;
    bool clip; /* cut lines at the edge of a terminal */
    /* The rest is private. */
    bool started;
    struct cli_cell *cells;
    size_t count, capacity, column;
    size_t widths[CLI_COLUMNS_MAX];
} cli_table;

void cli_table_cell(cli_table *table, cli_style style, const char *format, ...) PROV_PRINTF(3, 4);
int cli_table_end_row(cli_table *table);
void cli_table_finish(cli_table *table); /* prints what is left, and frees it */

/* A whole row of two cells: a dim name and its value. */
void cli_table_field(cli_table *table, const char *name, const char *format, ...) PROV_PRINTF(3, 4);

/* ---- JSON ---- */

/* Parse text that the library handed over, and free it. */
int cli_json_adopt(json_t **out, char *text);

/* The string under `key`, or "" if there is none. */
const char *cli_json_text(const json_t *object, const char *key);

int64_t cli_json_integer(const json_t *object, const char *key); /* or 0 */
/* Any value on one line, exactly; free() it. */
char *cli_json_inline(const json_t *value);

int cli_print_json(const json_t *value);

/* Print the members of an object or array as an indented tree. */
void cli_print_tree(const json_t *value, size_t indent);

/* Print an array of objects: as JSON if the call asks for that, or else these members of each as a
 * table. `keys` ends with NULL. */
int cli_print_records(const cli_call *call, const json_t *records, const char *const *keys);

/* Likewise, for text that the library handed over, which is freed. */
int cli_print_listed(const cli_call *call, char *text, const char *const *keys);

/* A JSON array that is printed item by item. Start from a zeroed one. */
typedef struct cli_array {
    size_t count;
} cli_array;

int cli_array_add(cli_array *array, const json_t *item);
void cli_array_finish(const cli_array *array);

/* ---- Nodes ---- */

/* What prov_node_describe() gives, parsed. */
int cli_node_json(json_t **out, prov_node *node);

/* Add "incoming" or "outgoing" to that: an array of {type, label, id, uuid}. */
int cli_json_add_links(json_t *described, prov_node *node, prov_direction direction);

/* What a node is: "float 1.5", "file in.cu", "lj.energy", "lmp -in in.cu". */
cli_phrase cli_node_summary(prov_node *node);

/* How a process stands: "finished", "cached", "exit 3", "killed"; "" for data. */
cli_phrase cli_node_status(prov_node *node, cli_style *style);

/* Print a node as part of a line: its id, summary, label and status. */
void cli_put_node(prov_node *node);

/* Nodes as `prov list` prints them: a table, or a JSON array. Set `json` in a zeroed one. */
typedef struct cli_listing {
    bool json;
    size_t count;
    cli_table table;
    cli_array array;
} cli_listing;

prov_node_fn cli_listing_add; /* its context is the cli_listing */
/* Returns `rc`. After a failure the JSON array is left open, so that it cannot pass for whole. */
int cli_listing_finish(cli_listing *listing, int rc);

/* Print a node's files, links and empty folders under a heading, if it has any. */
int cli_print_files(prov_node *node);

/* Print what prov_node_compare() found: its first node's side as "-", its second's as "+". */
void cli_print_differences(const json_t *differences, size_t indent);

#endif
