/* A report: one HTML page that holds a study and the means to explore it, and uses no network.
 *
 * The page is put together from the files of assets/report/, with the nodes as JSON among them. */
#ifndef CLI_REPORT_PAGE_H
#define CLI_REPORT_PAGE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include <prov/prov.h>

typedef struct cli_report {
    prov_store *store;
    prov_selection *nodes;   /* NULL for all, apart from the files that were set aside */
    prov_selection *current; /* as in study/present.h; may be NULL */
    const char *title;
    bool without_contents; /* of files */
} cli_report;

/* Write the page, and count its nodes. The caller checks `out` for errors. */
int cli_write_report(int64_t *node_count, FILE *out, const cli_report *report);

#endif
