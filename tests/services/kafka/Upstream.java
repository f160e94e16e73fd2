import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * Apache Kafka's own producer, in transactions. Each line of input is "begin", "flush", "commit", "abort", or a topic
 * and a value. Arguments: the servers, the transactional id and the compression.
 */
public class Upstream {
    public static void main(String[] args) throws Exception {
        Map<String, Object> settings =
                Map.of("bootstrap.servers", args[0], "transactional.id", args[1], "compression.type", args[2],
                        "transaction.timeout.ms", 600_000);
        var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
            producer.initTransactions();
            for (String line; (line = input.readLine()) != null; ) {
                String[] words = line.split(" ", 2);
                switch (words[0]) {
                    case "begin" -> producer.beginTransaction();
                    case "flush" -> producer.flush();
                    case "commit" -> producer.commitTransaction();
                    case "abort" -> producer.abortTransaction();
                    default -> producer.send(new ProducerRecord<>(words[0], 0, "key", words[1]));
                }
                System.out.println("done");
            }
        }
    }
}
