/* Judging whether every program that a launcher or a shell line can start is in the key.
 *
 * The guess that puts programs into the key (identity/guess.h) is rough, and cannot be mended
 * without changing hashes. This is the strict check of it. What a program or a script starts by
 * itself is beyond both. */
#ifndef PROV__COMMAND_KEY_DOUBT_H
#define PROV__COMMAND_KEY_DOUBT_H

#include "command/types.h"

/* `guessed` has the words that were looked up for the key. *out is the first reason to think that
 * they are not enough, or NULL. It may hold a secret. The caller frees it. */
int prov__programs_doubt(char **out, const prov__command *command, const prov__strings *guessed);

#endif
