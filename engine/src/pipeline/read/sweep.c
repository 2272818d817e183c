/* The points of a sweep. */
#include "file/path.h"
#include "pipeline/pipeline.h"
#include "value/value.h"
#include <math.h>
#include <prov/text.h>
#include <stdlib.h>
#include <string.h>

bool prov__is_value_name(const char *name)
{
    return *name && !name[strspn(name, PROV__NAME_CHARACTERS)];
}

json_t *prov__scalar_text(const json_t *value)
{
    char number[PROV_DOUBLE_SIZE];

    if (json_is_string(value))
        return prov__value_big_integer(value) ? json_string(prov__value_big_integer(value))
                                              : json_incref((json_t *)value);
    if (json_is_integer(value))
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    if (json_is_real(value))
        return json_string(prov_double_format(number, json_real_value(value)));
    return json_is_boolean(value) ? json_string(json_is_true(value) ? "true" : "false") : NULL;
}

/* "{{NAME}}" stands for the pipeline's value of that name, whatever its type. */
static const json_t *follow(const prov_pipeline *p, const json_t *value)
{
    const char *text = json_string_value(value);
    size_t length = json_string_length(value);
    const json_t *found =
        length > 4 && prov__starts_with(text, "{{") && strcmp(text + length - 2, "}}") == 0
            ? json_object_getn(p->values, text + 2, length - 4)
            : NULL;

    return found ? found : value;
}

static int too_many(void)
{
    return prov__fail(PROV_ELIMIT,
                      "the sweep takes the pipeline past its limit of %d steps; split it",
                      PROV_PIPELINE_STEPS_MAX);
}

/* In whole numbers of a decimal unit, so that 3.5 + 3 * 0.05 is 3.65 and nothing longer. */
static int add_range(json_t *list, const prov_pipeline *p, const json_t *range)
{
    const json_t *parts[] = {follow(p, json_object_get(range, "from")),
                             follow(p, json_object_get(range, "to")),
                             follow(p, json_object_get(range, "step"))};
    bool whole = json_is_integer(parts[0]) && (!parts[2] || json_is_integer(parts[2]));
    double from = json_number_value(parts[0]), to = json_number_value(parts[1]),
           step = parts[2] ? json_number_value(parts[2]) : 1, scale = 1, count;
    int rc = PROV_OK;

    while (scale < 1e15 &&
           (round(from * scale) / scale != from || round(step * scale) / scale != step))
        scale *= 10;
    from = round(from * scale), step = round(step * scale);
    if (!json_is_number(parts[0]) || !json_is_number(parts[1]) ||
        json_object_size(range) != 2U + (parts[2] != NULL) || step == 0 ||
        !((count = floor((to * scale - from) / step + 1e-9) + 1) >= 1) || fabs(from) > 9e15)
        return prov__fail(PROV_EINVAL, "a range has the numbers \"from\", \"to\" and a \"step\" "
                                       "that leads there, which is 1 by default");
    if (count > PROV_PIPELINE_STEPS_MAX)
        return too_many();
    for (int i = 0; i < (int)count && rc == PROV_OK; i++) {
        json_t *number = whole ? json_integer((json_int_t)(from + i * step))
                               : json_real((from + i * step) / scale);

        rc = prov__value_append(list, prov__scalar_text(number));
        json_decref(number);
    }
    return rc;
}

static int read_axis(json_t *list, const prov_pipeline *p, const char *name, const json_t *given)
{
    const json_t *axis = follow(p, given);
    char advice[256];
    int rc = PROV_OK;

    if (!prov__is_value_name(name))
        return prov__fail(PROV_EINVAL, "'%s' cannot name a value; use letters, digits and '_'",
                          name);
    if (json_is_object(axis))
        return add_range(list, p, axis);
    if (axis == given && json_is_string(axis))
        return prov__fail(PROV_EINVAL, "'%s' takes a list, a range, or {{NAME}} of a value%s", name,
                          prov__suggest(advice, json_string_value(axis), p->values));
    for (size_t i = 0; i < (json_is_array(axis) ? json_array_size(axis) : 1) && rc == PROV_OK;
         i++) {
        json_t *text =
            prov__scalar_text(follow(p, json_is_array(axis) ? json_array_get(axis, i) : axis));

        rc = text ? prov__value_append(list, text)
                  : prov__fail(PROV_EINVAL, "the values of '%s' must be strings or numbers", name);
    }
    return rc;
}

/* Replaces each point by one for each value. */
static int multiply(json_t **points, const char *name, const json_t *list, size_t room)
{
    json_t *product, *point;
    int rc = PROV_OK;
    size_t i;

    if (json_array_size(list) > 0 && json_array_size(*points) > room / json_array_size(list))
        return too_many();
    product = json_array();
    json_array_foreach (*points, i, point)
        for (size_t k = 0; k < json_array_size(list) && rc == PROV_OK; k++) {
            json_t *copy = json_copy(point);

            if ((rc = prov__value_append(product, copy)) == PROV_OK)
                rc = prov__value_set(copy, name, json_incref(json_array_get(list, k)));
        }
    json_decref(*points);
    *points = product;
    return rc;
}

int prov__sweep_points(json_t **out, const prov_pipeline *p, const char *rule, const json_t *each)
{
    size_t room = PROV_PIPELINE_STEPS_MAX - p->steps.count;
    const char *name = NULL;
    char *path = NULL;
    json_t *axis;
    int rc;

    *out = NULL;
    each = follow(p, each);
    if (json_is_string(each))
        rc = prov__path_join(&path, p->folder, json_string_value(each)) < 0
                 ? PROV_ENOMEM
                 : prov__csv_read(out, path);
    else
        rc = (*out = json_pack("[{}]")) ? PROV_OK : prov__fail_memory();
    json_object_foreach ((json_t *)each, name, axis) {
        json_t *list = json_array();

        if (rc == PROV_OK && (rc = read_axis(list, p, name, axis)) == PROV_OK)
            rc = multiply(out, name, list, room);
        json_decref(list);
        if (rc < 0)
            break;
    }
    free(path);
    rc = rc == PROV_OK && json_array_size(*out) > room ? too_many() : rc;
    return rc < 0 ? prov__fail_at(p, rc, PROV__AT("steps", rule, "each", name), "%s",
                                  prov_error_message())
                  : rc;
}
