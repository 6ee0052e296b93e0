import java.io.File;
import java.io.PrintWriter;
import java.util.stream.Stream;
import nextflow.config.control.ConfigParser;
import nextflow.script.control.ScriptParser;
import org.codehaus.groovy.control.ErrorCollector;

/** Run by check-syntax. Prints each file's errors, and exits with 1 if there are any. */
class CheckSyntax {
    public static void main(String[] paths) {
        var scripts = new ScriptParser();
        var configs = new ConfigParser();
        for (String path : paths) {
            var file = new File(path).getAbsoluteFile();
            if (path.endsWith(".nf")) scripts.parse(file);
            else configs.parse(file);
        }
        scripts.analyze();
        configs.analyze();
        var failed = Stream.of(scripts.compiler(), configs.compiler())
            .flatMap(compiler -> compiler.getSources().values().stream())
            .map(source -> source.getErrorCollector())
            .filter(ErrorCollector::hasErrors)
            .toList();
        var out = new PrintWriter(System.out);
        failed.forEach(errors -> errors.write(out, null));
        out.flush();
        System.exit(failed.isEmpty() ? 0 : 1);
    }
}
