/* Side files: undeclared files that several steps of a pipeline all write, such as a program's log
 * under its default name. Only one step's bytes can be there, so the others do without the file.
 *
 * Outside a pipeline there are none, as nobody knows there whether the file will be read. */
#ifndef PROV__COMMAND_OBSERVED_SIDE_FILES_H
#define PROV__COMMAND_OBSERVED_SIDE_FILES_H

#include "process/process.h"

/* `side_files` is as for prov__command_set_side_files(), and may be NULL. */
bool prov__is_side_file(const json_t *side_files, const char *path, const char *step);

/* Whether the command may do without the file at this absolute path. If so, it notes that it did. */
int prov__side_file_overlook(bool *out, prov_process *process, const char *path);

/* Takes the side files out of what a source's record requires. Rejects a source that left out a
 * contested file which is no side file. */
int prov__side_files_excuse(prov__verdict *verdict, json_t *record, const prov_node *source,
                            prov_process *process);

/* Once a source's outputs are the command's: keeps a hit from replacing the side files among them,
 * which another step may be writing. */
int prov__side_files_leave_alone(prov_process *process);

/* After a real run's outputs have been read, and before they become nodes: leaves out the found
 * ones that another run was writing too, unless this one may have read them back. */
int prov__side_files_drop_contested(prov_process *process);

/* Inside the transaction that seals the run: lets the other runs know that it wrote those. */
int prov__side_files_record_contested(prov_process *process);

/* Rules out a run that wrote and removed a file while another run used that path too. The path then
 * counts as contested, so that the other finds out as well. */
int prov__side_files_check_scratch(prov_process *process);

#endif
