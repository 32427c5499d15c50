// The indices in Kafka Streams: `java KafkaStreamsTicks.java KAFKA PREFIX BOOK STATE_FOLDER`.
//
// It is written for speed: one processor on raw bytes, Jackson's streaming parser, and prices in an array.
// A state store would send each price to a changelog as well. A record holds one trade, or arrays of them.

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;

public class KafkaStreamsTicks extends ContextualProcessor<byte[], byte[], byte[], byte[]> {
    public record Book(String[] names, double[] closes, String[] series, int[][] holdings, double[][] weights) {}

    private static final int LARGEST_BATCH = 10_000;

    private final JsonFactory json = JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();
    private final Book book;
    private final Map<String, Integer> numbers = new HashMap<>();
    private final double[] prices;
    private final int[] traded = new int[LARGEST_BATCH];
    private final double[] paid = new double[LARGEST_BATCH];

    KafkaStreamsTicks(Book book) {
        this.book = book;
        prices = book.closes().clone();
        for (String name : book.names()) {
            numbers.put(name, numbers.size());
        }
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        long time = 0;
        int trades = 0;
        try (JsonParser parser = json.createParser(record.value())) {
            parser.nextToken();
            for (String field; (field = parser.nextFieldName()) != null; ) {
                boolean isArray = parser.nextToken() == JsonToken.START_ARRAY;
                for (int row = 0; isArray ? parser.nextToken() != JsonToken.END_ARRAY : row == 0; row++) {
                    switch (field) {
                        case "time" -> time = parser.getLongValue();
                        case "instrument" -> traded[trades++] = numbers.get(parser.getText());
                        case "price" -> paid[row] = parser.getDoubleValue();
                        default -> parser.skipChildren();
                    }
                }
            }
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
        for (int row = 0; row < trades; row++) {
            prices[traded[row]] = paid[row];
        }
        if (trades == 0) {
            tick(time, record.timestamp());
        }
    }

    private void tick(long time, long timestamp) {
        for (int index = 0; index < book.series().length; index++) {
            int[] holdings = book.holdings()[index];
            double[] weights = book.weights()[index];
            double level = 0;
            for (int member = 0; member < holdings.length; member++) {
                level += weights[member] * prices[holdings[member]];
            }
            String series = book.series()[index];
            String tick = "{\"time\":" + time + ",\"index\":\"" + series + "\",\"level\":\""
                    + BigDecimal.valueOf(Math.round(level * 100), 2) + "\"}";
            context().forward(new Record<>(
                    series.getBytes(StandardCharsets.UTF_8), tick.getBytes(StandardCharsets.UTF_8), timestamp));
        }
    }

    public static void main(String[] arguments) throws IOException {
        String prefix = arguments[1];
        Book book = new ObjectMapper().readValue(new File(arguments[2]), Book.class);
        Topology topology = new Topology()
                .addSource("trades", prefix + ".trades")
                .addProcessor("calculate", () -> new KafkaStreamsTicks(book), "trades")
                .addSink("ticks", prefix + ".ticks", "calculate");
        Map<String, Object> settings = Map.of(
                "application.id", prefix,
                "bootstrap.servers", arguments[0],
                "state.dir", arguments[3],
                "default.key.serde", Serdes.ByteArraySerde.class,
                "default.value.serde", Serdes.ByteArraySerde.class,
                "buffered.records.per.partition", 20_000,
                "max.poll.records", 10_000,
                "max.partition.fetch.bytes", 4 << 20,
                "receive.buffer.bytes", -1,
                "batch.size", 256 << 10);
        new KafkaStreams(topology, new StreamsConfig(settings)).start();
    }
}
