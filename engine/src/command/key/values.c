#include "command/key/values.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "command/key/attribute.h"
#include "command/secrets.h"
#include "command/types.h"
#include "exec/environment.h"
#include "value/encode.h"
#include "value/value.h"

/* One item of a list of NAME=VALUE or NAME. */
typedef struct named_value {
    const char *name;
    const char *value; /* NULL if the item has no "=" */
} named_value;

/* Gives what is recorded for an item. To leave the item out, it leaves *out NULL. */
typedef int convert_fn(json_t **out, const prov__command *command, named_value item);

static int as_text(json_t **out, const prov__command *command, named_value item)
{
    *out = prov__command_redact(command, item.value);
    return *out ? PROV_OK : prov__fail_memory();
}

static int as_variable(json_t **out, const prov__command *command, named_value item)
{
    item.value = prov__environment_get(&command->plan.environment, item.name);
    return as_text(out, command, item);
}

/* A parameter that went into the arguments is hashed there. Leaving it out here lets a run with the
 * same arguments and no parameters have the same key. */
static int as_text_if_unused(json_t **out, const prov__command *command, named_value item)
{
    if (prov__strings_contain(&command->request.used_params, item.name))
        return PROV_OK;
    return as_text(out, command, item);
}

/* Numbers are recorded as such, so that queries can compare them. */
static int as_number_or_text(json_t **out, const prov__command *command, named_value item)
{
    size_t length = strlen(item.value);
    bool may_be_number = length > 0 && strspn(item.value, "0123456789+-.eE") == length;

    if (!may_be_number || prov__command_holds_secret(command, item.value, length))
        return as_text(out, command, item);
    if (prov_json_parse(out, item.value, item.name) < 0)
        return as_text(out, command, item);
    return PROV_OK;
}

static int as_digest(json_t **out, const prov__command *command, named_value item)
{
    prov__encoder encoder;
    prov__digest digest;
    int rc;

    (void)command;
    prov__encoder_init(&encoder);
    prov__encode_text(&encoder, "secret");
    prov__encode_text(&encoder, item.name);
    prov__encode_text(&encoder, item.value);
    if ((rc = prov__encoder_finish(&digest, &encoder)) < 0)
        return rc;

    char hex[PROV_HASH_SIZE];
    *out = json_string(prov__digest_format(hex, &digest));
    return *out ? PROV_OK : prov__fail_memory();
}

/* An attribute that is an object, made from one of the command's lists. */
typedef struct value_attribute {
    const char *name;
    const prov__strings *items;
    convert_fn *convert;
    bool hashed;
} value_attribute;

static int add_item(json_t *object, const prov__command *command, const char *text,
                    convert_fn *convert)
{
    size_t length = strcspn(text, "=");
    char *name = strndup(text, length);
    if (!name)
        return prov__fail_memory();

    named_value item = {.name = name, .value = text[length] ? text + length + 1 : NULL};
    json_t *value = NULL;

    int rc = convert(&value, command, item);
    if (rc == PROV_OK && value)
        rc = prov__value_set(object, name, value);
    free(name);
    return rc;
}

static int add_attribute(prov_process *process, const value_attribute *attribute)
{
    const prov__strings *items = attribute->items;
    json_t *object = json_object();

    for (size_t i = 0; i < items->count; i++) {
        int rc;

        if ((rc = add_item(object, process->state, items->items[i], attribute->convert)) < 0) {
            json_decref(object);
            return rc;
        }
    }

    if (attribute->hashed)
        return prov__key_put(process->node, attribute->name, object);
    return prov__key_put_unhashed(process->node, attribute->name, object);
}

int prov__key_add_values(prov_process *process)
{
    const prov__command *command = process->state;
    const value_attribute attributes[] = {
        {.name = "env", .items = &command->request.env, .convert = as_variable, .hashed = true},
        {.name = "secrets", .items = &command->plan.secrets, .convert = as_digest, .hashed = true},
        {.name = "free_params",
         .items = &command->request.params,
         .convert = as_text_if_unused,
         .hashed = true},
        {.name = "params", .items = &command->request.params, .convert = as_number_or_text},
        {.name = "unkeyed", .items = &command->request.unkeyed, .convert = as_text},
    };

    for (size_t i = 0; i < PROV__COUNT(attributes); i++) {
        int rc;

        if ((rc = add_attribute(process, &attributes[i])) < 0)
            return rc;
    }
    return PROV_OK;
}
