# Link-time optimisation would part the assembler's labels from the function that names them.
$(BUILD)/server/api/ogc_definition.o: COMPILE += -fno-lto
$(BUILD)/server/api/ogc_definition.o: server/api/ogc_openapi.json
