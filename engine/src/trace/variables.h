/* The variables that a run could have read.
 *
 * Reading one is no system call, but a program that reads one by name has that name in it. So a
 * variable counts if its name is mentioned (mentions.h) in the arguments, in standard input, in a
 * file that the run used, or in the value of another that counts. Some never count: those that the
 * table of programs calls incidental, as changed by two settings; and those that the caller settles.
 *
 * A record has "variables":
 *
 *     "key":      the id of the key that the fingerprints were made with (fingerprints.h)
 *     "read":     {NAME: FINGERPRINT} of those that were set, and count
 *     "proof":    of all their values, for users with another key
 *     "unread":   [NAME, ...] of those that were set, and are mentioned nowhere
 *     "ignored":  [NAME, ...] of those that were set, and were not asked about
 *     "patterns": [PATTERN, ...] of names that count unmentioned
 *
 * Whether a variable that is new counts is found out when the record is checked. */
#ifndef PROV__TRACE_VARIABLES_H
#define PROV__TRACE_VARIABLES_H

#include "trace/relocation.h"

/* Adds "variables" to a record that has all else. `patterns` is an array. */
int prov__variables_record(json_t *record, const prov__trace_scope *scope, json_t *patterns);

/* For a record that is to stand for an edited file, which mentions `names` among the variables that
 * are set in `environment`. Those now count, with their present values. */
int prov__variables_count_too(json_t *record, const prov__strings *names,
                              const prov__strings *environment, prov__fingerprint_key *key);

/* Both are needed, and set *change, in words, if a variable that counts is not as it was. For this
 * one, the files of the record must match. */
int prov__variables_check(char **change, const json_t *record, const prov__trace_scope *scope,
                          const prov__relocation *relocation);
/* This one reads no file, and so may come first. */
int prov__variables_check_quickly(char **change, const json_t *record,
                                  const prov__trace_scope *scope);

/* The "proof" that a record with this "key" and these names under "read" would have for the present
 * values. It is empty if there are no names. */
int prov__variables_prove(prov__fingerprint *out, const json_t *record,
                          const prov__trace_scope *scope);

/* All that the quick check needs of a record's "variables". NULL if memory is short. */
json_t *prov__variables_summary(const json_t *record);

/* Mixes all the variables that could count into a digest. */
int prov__variables_mix(prov__digest *digest, const prov__trace_scope *scope);

#endif
