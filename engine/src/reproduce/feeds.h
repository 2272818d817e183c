/* Which inputs of a step the steps before it make. */
#ifndef PROV__REPRODUCE_FEEDS_H
#define PROV__REPRODUCE_FEEDS_H

#include "reproduce/lineage.h"

/* Feeds the last step with each file that it has under the name and with the contents that the step
 * number `maker` left. */
int prov__feed_files(prov_lineage *lineage, size_t maker);

/* If `data` is what that step printed, feeds the last step with it: as the file that it was
 * redirected to. `label` is that of the link from `data`. Files must have been fed first. */
int prov__feed_stream(prov_lineage *lineage, size_t maker, prov_node *data, const char *label);

/* The name of the stream that an output of a command holds, or NULL if it holds none. */
int prov__stream_held_by(const char **out, prov_node *data);

#endif
