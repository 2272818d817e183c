#include "command/secrets.h"

#include <string.h>

#include "command/named_values.h"
#include "value/json_bytes.h"
#include "value/value.h"

/* Empty for a secret that is unset. */
static const char *value_of(const char *secret)
{
    const char *equals = strchr(secret, '=');

    return equals ? equals + 1 : "";
}

bool prov__command_holds_secret(const prov__command *command, const void *bytes, size_t size)
{
    const prov__strings *secrets = &command->plan.secrets;

    for (size_t i = 0; i < secrets->count; i++) {
        const char *value = value_of(secrets->items[i]);

        if (*value && memmem(bytes, size, value, strlen(value)))
            return true;
    }
    return false;
}

/* The secret with the longest value that `text` begins with, or NULL. */
static const char *secret_at(const prov__strings *secrets, const char *text)
{
    const char *longest = NULL;
    size_t longest_length = 0;

    for (size_t i = 0; i < secrets->count; i++) {
        const char *value = value_of(secrets->items[i]);

        if (strlen(value) > longest_length && prov__starts_with(text, value)) {
            longest = secrets->items[i];
            longest_length = strlen(value);
        }
    }
    return longest;
}

json_t *prov__command_redact(const prov__command *command, const char *text)
{
    prov__buffer redacted = {0};

    if (!text || !prov__command_holds_secret(command, text, strlen(text)))
        return prov__value_text(text);

    while (*text) {
        const char *secret = secret_at(&command->plan.secrets, text);

        if (secret) {
            prov__buffer_printf(&redacted, "{{%.*s}}", (int)prov__named_length(secret), secret);
            text += strlen(value_of(secret));
        } else {
            prov__buffer_add(&redacted, text, 1);
            text++;
        }
    }

    json_t *value = redacted.failed ? NULL : prov_json_from_bytes(redacted.bytes);
    prov__buffer_clear(&redacted);
    return value;
}
