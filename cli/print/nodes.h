/* Describing one node to a person. */
#ifndef CLI_PRINT_NODES_H
#define CLI_PRINT_NODES_H

#include <prov/prov.h>

#include "print/phrases.h"
#include "print/text.h"

/* The columns to which a value, a command line or a label is shortened. */
#define CLI_SUMMARY_WIDTH 60

/* What a node is: "float 1.5", "file in.cu", "lj.energy", "lmp -in in.cu". */
cli_phrase cli_node_summary(prov_node *node);

/* How a process stands: "finished", "cached", "exit 3", "killed"; "" for data. "invalid" is added
 * for any node that is. *style is set to suit. */
cli_phrase cli_node_status(cli_style *style, prov_node *node);

/* Print a node as part of a line: its id, summary, label and status. */
void cli_put_node(prov_node *node);

/* Print a node's files, links and empty folders under a heading, if it has any. */
int cli_print_files(prov_node *node);

#endif
