/* Prints results on standard output, as JSON or for a person. The arguments are borrowed. */
#pragma once

#include <glib.h>

/* One line of JSON. Property names such as LastError become last_error. */
void output_json(GVariant *dictionary);
void output_json_error(const char *name, const char *message);

/* The properties of org.mirasink.Input1. */
void output_input(GVariant *input);
/* Those of org.mirasink.Config1. */
void output_config(GVariant *config);
/* What has changed in a status, given the one before or NULL. */
void output_monitor_line(GVariant *status, GVariant *before);
/* What ListOutputs returns. */
void output_outputs(GVariant *outputs);
void output_devices(const GPtrArray *devices, gboolean json);

/* What client_status returns, for a person to read. */
void output_status(GVariant *status, gboolean with_statistics);

/* A line with its label, unless it is empty. The text is cleaned. */
void output_row(const char *label, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* A member of an a{sv}; "" or false if there is none. */
const char *output_text_of(GVariant *dictionary, const char *key);
gboolean output_flag_of(GVariant *dictionary, const char *key);
