/* Bounding the wait for a remote. */
#ifndef PROV__REMOTE_TIMEOUT_H
#define PROV__REMOTE_TIMEOUT_H

#include <prov/json.h>
#include <prov/plugin.h>
#include <sys/stat.h>

/* The seconds for which a remote with these settings may be silent. */
long prov__remote_timeout(const json_t *settings);

/* Describes what is at `path`, with a mode of 0 if nothing is. The bytes of a regular file go to
 * `write`, unless that is NULL. PROV_EUNREACHABLE if its file system is silent for `seconds`. */
int prov__read_within(struct stat *info, const char *path, long seconds, prov_write_fn *write,
                      void *context);

#endif
