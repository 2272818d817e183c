/* The locale in a command's key. Only what takes effect counts, however it was set. */
#ifndef PROV__COMMAND_KEY_LOCALE_H
#define PROV__COMMAND_KEY_LOCALE_H

#include <prov/json.h>

#include "base/buffer.h"
#include "base/strings.h"

/* Gives one name if all categories agree, and otherwise an object with a name for each. */
int prov__locale_describe(json_t **out, const prov__strings *environment);

#endif
