/* Keeping the values of a command's secrets out of all that is stored. */
#ifndef PROV__COMMAND_SECRETS_H
#define PROV__COMMAND_SECRETS_H

#include "command/types.h"

/* Whether the bytes hold the value of any secret. */
bool prov__command_holds_secret(const prov__command *command, const void *bytes, size_t size);

/* The text as it may be stored: with each secret's value replaced by its placeholder. Gives JSON
 * null for NULL, and NULL if memory runs out. */
json_t *prov__command_redact(const prov__command *command, const char *text);

#endif
