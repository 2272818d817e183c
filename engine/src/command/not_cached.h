/* Ruling a command's result out of the cache, or noting that it was not watched in full. */
#ifndef PROV__COMMAND_NOT_CACHED_H
#define PROV__COMMAND_NOT_CACHED_H

#include <prov/process.h>

/* Records the reason, without any secret that it holds. The first reason stands. */
int prov__not_cached(prov_process *process, const char *format, ...) PROV_PRINTF(2, 3);

/* Likewise. */
int prov__not_watched(prov_process *process, const char *format, ...) PROV_PRINTF(2, 3);

/* Why a command's node was not watched in full. NULL if it was, or if that was not asked for. */
const char *prov__why_not_watched(const prov_node *node);

#endif
