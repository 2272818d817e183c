/* The declared mode: the key holds what the user declared and what the arguments show, and the
 * command runs as it would without prov. Other modes share parts of it. */
#ifndef PROV__COMMAND_MODE_DECLARED_H
#define PROV__COMMAND_MODE_DECLARED_H

#include "command/mode/mode.h"

extern const prov__key_rules prov__declared_key;
extern const prov__observation prov__not_watching;

/* A prov__source_check. A watched source has the same hash, and still serves only by its record. */
int prov__declared_check_source(prov__verdict *verdict, prov_node **record, prov__source *source,
                                prov_process *process);

/* The run writes its outputs in their own places, which are cleared for it. */
extern const prov__venue prov__in_place_venue;

/* The `make_room` of that venue. */
int prov__in_place_make_room(prov_process *process);

#endif
