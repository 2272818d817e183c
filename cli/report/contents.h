/* The contents of files that a report includes.
 *
 * A report has room for only so much. So the files are first listed, and then those are written that
 * a reader is most likely to want: the newest figures, and the smallest texts. */
#ifndef CLI_REPORT_CONTENTS_H
#define CLI_REPORT_CONTENTS_H

#include <stdio.h>

#include <prov/json.h>
#include <prov/prov.h>

/* Start from a zeroed list. */
typedef struct cli_contents {
    struct cli_content *items;
    size_t count;
    size_t capacity;
} cli_contents;

/* List an entry of a node, if it is a file that may be included. `shown_as` is the name by which the
 * user knows it. `is_trace` says that it is prov's own record of what a run used. */
void cli_contents_offer(cli_contents *contents, const prov_node *node, const prov_entry *entry,
                        const char *shown_as, bool is_trace);

/* Write those that fit, as a JSON object by digest. A text is a string, and a figure is an object
 * with `type` and `base64`. What cannot be read, or is neither of these, is left out. */
int cli_contents_write(FILE *out, cli_contents *contents, prov_store *store);

/* Free the list, and leave it empty. */
void cli_contents_clear(cli_contents *contents);

#endif
