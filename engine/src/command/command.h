/* A command as a kind of process. This module makes one, and puts its steps together:
 *
 *     prepare.h  claim the outputs, choose the mode, make the key     inputs/, key/
 *     source.h   decide whether a stored run may be served            outputs/restoring.h
 *     execute.h  or else run the program, and collect what it left    outputs/, streams/
 *     deliver.h  record its history, and put its files in order       history.h
 *
 * What differs between modes is in mode/table.c. The state that the steps share is in types.h, and
 * is private to this folder. Pipelines and audits use in_pipeline.h and in_audit.h instead. */
#ifndef PROV__COMMAND_COMMAND_H
#define PROV__COMMAND_COMMAND_H

#include <prov/command.h>

/* Makes a command on a computer that has no request, to be resumed. */
int prov__command_on_computer_blank(prov_process **out, prov_store *store);

/* After a look-up that found a source: whether this is a command whose outputs are all in place. */
bool prov__command_is_up_to_date(const prov_process *process);

#endif
