#include "reproduce/warning_list.h"

#include "base/error.h"
#include "value/value.h"

#define NAMES_SHOWN 3

static int add(prov__warnings *warnings, const prov__lineage_step *step, const char *message)
{
    int rc;

    if (!warnings->steps)
        warnings->steps = json_object();
    if (!json_object_get(warnings->steps, message) &&
        (rc = prov__value_set(warnings->steps, message, json_array())) < 0)
        return rc;
    if (!step)
        return PROV_OK;
    return prov__value_append(json_object_get(warnings->steps, message),
                              json_incref(prov__fact(step, "name")));
}

int prov__warn(prov__warnings *warnings, const prov__lineage_step *step, char **first,
               const char *format, ...)
{
    prov__buffer bytes = {0};
    va_list arguments;

    va_start(arguments, format);
    prov__buffer_vprintf(&bytes, format, arguments);
    va_end(arguments);

    json_t *message = bytes.failed ? NULL : prov_json_from_bytes(bytes.bytes);
    int rc = message ? add(warnings, step, json_string_value(message)) : prov__fail_memory();
    if (rc == PROV_OK && first && !*first)
        rc = prov__string_set(first, bytes.bytes);
    json_decref(message);
    prov__buffer_clear(&bytes);
    return rc;
}

static int warn_of_some(prov__warnings *warnings, const prov__lineage_step *step, char **first,
                        const char *text, const prov__strings *names, size_t limit)
{
    prov__buffer list = {0};

    if (names->count == 0)
        return PROV_OK;

    for (size_t i = 0; i < names->count && i < limit; i++)
        prov__buffer_printf(&list, "%s'%s'", i > 0 ? ", " : "", names->items[i]);
    if (names->count > limit)
        prov__buffer_printf(&list, " and %zu more", names->count - limit);

    int rc = prov__buffer_check(&list);
    if (rc == PROV_OK)
        rc = prov__warn(warnings, step, first, "%s %s", text, list.bytes);
    prov__buffer_clear(&list);
    return rc;
}

int prov__warn_of_names(prov__warnings *warnings, const prov__lineage_step *step, char **first,
                        const char *text, const prov__strings *names)
{
    return warn_of_some(warnings, step, first, text, names, NAMES_SHOWN);
}

int prov__warn_of_all_names(prov__warnings *warnings, const prov__lineage_step *step,
                            const char *text, const prov__strings *names)
{
    return warn_of_some(warnings, step, NULL, text, names, names->count);
}

json_t *prov__warnings_take(prov__warnings *warnings)
{
    json_t *list = json_array();
    const char *message;
    json_t *steps;

    json_object_foreach (warnings->steps, message, steps) {
        json_t *warning = json_pack("{ss sO}", "message", message, "steps", steps);

        if (json_array_append_new(list, warning) < 0) {
            json_decref(list);
            list = NULL;
        }
    }
    json_decref(warnings->steps);
    warnings->steps = NULL;
    return list;
}
