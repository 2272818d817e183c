/* A growing list of the ids of nodes. */
#ifndef CLI_IDS_H
#define CLI_IDS_H

#include <stddef.h>
#include <stdint.h>

/* Start from a zeroed list. */
typedef struct cli_ids {
    int64_t *items;
    size_t count;
    size_t capacity;
} cli_ids;

/* Add an id at the end. This exits if memory runs out. */
void cli_ids_add(cli_ids *ids, int64_t id);

/* Put the ids in rising order. */
void cli_ids_sort(cli_ids *ids);

/* Free the list's memory, and leave it empty. */
void cli_ids_clear(cli_ids *ids);

#endif
