/* Vectors of three numbers as JSON. */
#ifndef PROV__DATA_VECTOR_JSON_H
#define PROV__DATA_VECTOR_JSON_H

#include <prov/json.h>

/* A new array of numbers that must be finite; NULL if memory ran out. */
static inline json_t *prov__vector_to_json(const double vector[3])
{
    return json_pack("[fff]", vector[0], vector[1], vector[2]);
}

/* False unless `value` is an array of exactly three numbers. */
static inline bool prov__vector_from_json(double out[3], json_t *value)
{
    return json_unpack(value, "[FFF!]", &out[0], &out[1], &out[2]) == 0;
}

#endif
