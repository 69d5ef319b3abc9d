# protoc-c turns the schema of a vector tile into the tables that libprotobuf-c packs from.
$(MVT_SCHEMA).c $(MVT_SCHEMA).h &: proto/tile/vector_tile.proto | libraries
	@mkdir -p $(@D)
	@echo "GEN  $<"
	@protoc-c --proto_path=$(<D) --c_out=$(@D) $<

$(MVT_SCHEMA).o: $(MVT_SCHEMA).c
	@echo "CC   $<"
	@$(CC) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

$(BUILD)/proto/tile/layer.o $(BUILD)/tidy/proto/tile/layer.passed: $(MVT_SCHEMA).h
