/* Where an array lies in its node: in a .npy file, with an attribute that gives its shape. */
#ifndef PROV__ARRAY_ARRAY_PLACE_H
#define PROV__ARRAY_ARRAY_PLACE_H

#define PROV__ARRAY_NAME_MAX 200

typedef struct prov__array_place {
    const char *name; /* borrowed */
    char file[PROV__ARRAY_NAME_MAX + sizeof ".npy"];
    char attribute_key[PROV__ARRAY_NAME_MAX + sizeof "array|"];
} prov__array_place;

/* `name` may be NULL, for the default. The place has a key even if the name is refused. */
int prov__array_locate(prov__array_place *place, const char *name);

#endif
