#include "pipeline/read/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/strings.h"
#include "file/path.h"
#include "pipeline/read/csv.h"
#include "pipeline/read/document.h"
#include "pipeline/read/values.h"
#include "value/value.h"

#define SCALE_MAX      1e15 /* a double holds about that many decimals */
#define EXACT_MAX      9e15 /* and every whole number up to about here */
#define ROUNDING_SLACK 1e-9 /* keeps the end of a range that rounding puts just outside it */

/* "{{NAME}}" stands for the pipeline's value of that name, whatever its type. */
static const json_t *resolve(const prov_pipeline *pipeline, const json_t *given)
{
    const size_t braces = strlen("{{}}");
    const char *text = json_string_value(given);
    size_t length = json_string_length(given);

    if (length <= braces || !prov__starts_with(text, "{{") || strcmp(text + length - 2, "}}") != 0)
        return given;

    const json_t *value = json_object_getn(pipeline->values, text + 2, length - braces);
    return value ? value : given;
}

static int fail_too_many(void)
{
    return prov__fail(PROV_ELIMIT,
                      "the sweep takes the pipeline past its limit of %d steps; split it",
                      PROV_PIPELINE_STEPS_MAX);
}

/* ---- Ranges ---- */

/* It counts in whole numbers of a decimal unit, so that 3.5 + 3 * 0.05 is 3.65 and nothing
 * longer. */
typedef struct number_range {
    double scale; /* how many units make 1 */
    double from;  /* in units */
    double step;  /* in units */
    double count;
    bool gives_integers;
} number_range;

static bool is_whole_at_scale(double number, double scale)
{
    return round(number * scale) / scale == number;
}

/* False if `given` is no valid range. */
static bool read_range(number_range *out, const prov_pipeline *pipeline, const json_t *given)
{
    const json_t *from = resolve(pipeline, json_object_get(given, "from"));
    const json_t *to = resolve(pipeline, json_object_get(given, "to"));
    const json_t *step = resolve(pipeline, json_object_get(given, "step"));
    size_t member_count = step ? 3 : 2;

    if (!json_is_number(from) || !json_is_number(to) || json_object_size(given) != member_count)
        return false;

    double first = json_number_value(from);
    double stride = step ? json_number_value(step) : 1;
    double scale = 1;

    while (scale < SCALE_MAX &&
           !(is_whole_at_scale(first, scale) && is_whole_at_scale(stride, scale)))
        scale *= 10;

    *out = (number_range){
        .scale = scale,
        .from = round(first * scale),
        .step = round(stride * scale),
        .gives_integers = json_is_integer(from) && (!step || json_is_integer(step)),
    };
    if (out->step == 0 || fabs(out->from) > EXACT_MAX)
        return false;

    double span = json_number_value(to) * scale - out->from;
    out->count = floor(span / out->step + ROUNDING_SLACK) + 1;
    return out->count >= 1;
}

static int append_range(json_t *values, const prov_pipeline *pipeline, const json_t *given)
{
    number_range range;

    if (!read_range(&range, pipeline, given))
        return prov__fail(PROV_EINVAL, "a range has the numbers \"from\", \"to\" and a \"step\" "
                                       "that leads there, which is 1 by default");
    if (range.count > PROV_PIPELINE_STEPS_MAX)
        return fail_too_many();

    for (int i = 0; i < (int)range.count; i++) {
        double units = range.from + i * range.step;
        json_t *number =
            range.gives_integers ? json_integer((json_int_t)units) : json_real(units / range.scale);
        int rc = prov__value_append(values, prov__scalar_text(number));

        json_decref(number);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- Axes ---- */

static int append_value(json_t *values, const prov_pipeline *pipeline, const char *name,
                        const json_t *given)
{
    json_t *text = prov__scalar_text(resolve(pipeline, given));

    if (!text)
        return prov__fail(PROV_EINVAL, "the values of '%s' must be strings or numbers", name);
    return prov__value_append(values, text);
}

/* Appends, as text, the values that one variable takes. */
static int read_axis(json_t *values, const prov_pipeline *pipeline, const char *name,
                     const json_t *given)
{
    const json_t *axis = resolve(pipeline, given);
    char suggestion[PROV__SUGGESTION_SIZE];
    int rc;

    if (!prov__is_value_name(name))
        return prov__fail(PROV_EINVAL, "'%s' cannot name a value; use letters, digits and '_'",
                          name);
    if (axis == given && json_is_string(axis))
        return prov__fail(PROV_EINVAL, "'%s' takes a list, a range, or {{NAME}} of a value%s", name,
                          prov__suggest(suggestion, json_string_value(axis), pipeline->values));

    if (json_is_object(axis))
        return append_range(values, pipeline, axis);
    if (!json_is_array(axis))
        return append_value(values, pipeline, name, axis);

    for (size_t i = 0; i < json_array_size(axis); i++)
        if ((rc = append_value(values, pipeline, name, json_array_get(axis, i))) < 0)
            return rc;
    return PROV_OK;
}

/* Appends a copy of `point` for each of the values. */
static int append_variants(json_t *points, json_t *point, const char *name, const json_t *values)
{
    int rc;

    for (size_t i = 0; i < json_array_size(values); i++) {
        json_t *variant = json_copy(point);

        if ((rc = prov__value_append(points, variant)) < 0)
            return rc;
        if ((rc = prov__value_set(variant, name, json_incref(json_array_get(values, i)))) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Replaces each point by one for each value. There may be at most `room` in the end. */
static int multiply(json_t **points, const char *name, const json_t *values, size_t room)
{
    size_t value_count = json_array_size(values);

    if (value_count > 0 && json_array_size(*points) > room / value_count)
        return fail_too_many();

    json_t *product = json_array();
    int rc = PROV_OK;

    for (size_t i = 0; i < json_array_size(*points) && rc == PROV_OK; i++)
        rc = append_variants(product, json_array_get(*points, i), name, values);
    json_decref(*points);
    *points = product;
    return rc;
}

/* Sets *failed_axis if the fault lies in one. */
static int combine_axes(json_t **out, const char **failed_axis, const prov_pipeline *pipeline,
                        const json_t *axes, size_t room)
{
    const char *name;
    json_t *axis;

    *out = json_pack("[{}]");
    if (!*out)
        return prov__fail_memory();

    json_object_foreach ((json_t *)axes, name, axis) {
        json_t *values = json_array();
        int rc = read_axis(values, pipeline, name, axis);

        if (rc == PROV_OK)
            rc = multiply(out, name, values, room);
        json_decref(values);
        if (rc < 0) {
            *failed_axis = name;
            return rc;
        }
    }
    return PROV_OK;
}

static int read_table(json_t **out, prov_pipeline *pipeline, const char *name)
{
    char *path = NULL;
    int rc = prov__path_join(&path, pipeline->folder, name);

    if (rc == PROV_OK)
        rc = prov__csv_read(out, &pipeline->warnings, path);
    free(path);
    return rc;
}

int prov__sweep_points(json_t **out, prov_pipeline *pipeline, const char *rule, const json_t *each)
{
    const json_t *sweep = resolve(pipeline, each);
    size_t room = PROV_PIPELINE_STEPS_MAX - pipeline->steps.count;
    const char *failed_axis = NULL;
    int rc;

    *out = NULL;
    if (json_is_string(sweep))
        rc = read_table(out, pipeline, json_string_value(sweep));
    else
        rc = combine_axes(out, &failed_axis, pipeline, sweep, room);
    if (rc == PROV_OK && json_array_size(*out) > room)
        rc = fail_too_many();

    if (rc < 0)
        return prov__fail_at(pipeline, rc, PROV__AT("steps", rule, "each", failed_axis), "%s",
                             prov_error_message());
    return PROV_OK;
}
