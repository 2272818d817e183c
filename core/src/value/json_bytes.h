/* Text that need not be UTF-8, such as a file name, in JSON strings and keys. Each stray byte is
 * held as a stand-in character from the private use area, so that it can be given back. */
#ifndef PROV__VALUE_JSON_BYTES_H
#define PROV__VALUE_JSON_BYTES_H

#include <prov/json.h>

/* Like prov_json_from_bytes(), but JSON null for NULL. */
json_t *prov__value_text(const char *bytes);

/* Like prov__value_set(), for a key that need not be UTF-8. */
int prov__value_set_bytes(json_t *object, const char *key, json_t *value);

/* The bytes that such a key stands for, as a new string. */
int prov__key_to_bytes(char **out, const char *key);

#endif
